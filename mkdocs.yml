site_name: xsolar
site_description: Daily solar radiation from sunshine, temperature and humidity, with xarray
theme: readthedocs
extra_css: [style.css]
exclude_docs: "*.py"
validation:
  omitted_files: warn
  anchors: warn
nav:
  - Getting started: index.md
  - Tasks:
      - A study in the browser: app.md
      - One station's spreadsheet: tasks/station.md
      - No pyranometer: tasks/no-pyranometer.md
      - A network with gaps: tasks/network.md
      - Checking a sensor: tasks/sensor.md
      - A map: tasks/map.md
      - A solar panel: tasks/panel.md
      - A crop model's weather file: tasks/crop-model.md
      - Feeding pyet: tasks/other-tools.md
  - Data:
      - Your data: data.md
      - Reading tables: tables.md
      - How the check works: checking.md
  - Models and estimates:
      - Models: models.md
      - The worldwide model: worldwide.md
      - The adaptive model: adaptive.md
      - A satellite or a reanalysis: background.md
      - Metrics and validation: validation.md
      - Gaps, intervals and new places: estimating.md
      - Totals and maps: maps.md
      - Panels, hours and a bad year: tilt.md
      - Accuracy: accuracy.md
  - Output:
      - A whole study in one file: report.md
      - Figures: plots.md
      - NetCDF, GeoTIFF and GIS: gis.md
  - Reference:
      - Command line: cli.md
      - Public names: reference.md
      - Large data: performance.md
      - The papers: papers.md
      - Bibliography: bibliography.md
      - Architecture: architecture.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            docstring_section_style: list
            heading_level: 3
            members_order: source
            show_root_heading: true
            show_source: false
