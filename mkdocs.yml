site_name: xsolar
site_description: Daily solar radiation from sunshine, temperature and humidity, with xarray
theme: readthedocs
extra_css: [style.css]
exclude_docs: "*.py"
validation:
  omitted_files: warn
  anchors: warn
nav:
  - Start: index.md
  - Tasks:
      - tasks/station.md
      - tasks/no-pyranometer.md
      - tasks/network.md
      - tasks/sensor.md
      - tasks/map.md
      - tasks/grids.md
      - tasks/panel.md
      - tasks/crop-model.md
  - Input data: data.md
  - Models: models.md
  - Accuracy and speed: accuracy.md
  - Reference:
      - Public names: reference.md
      - cli.md
      - plots.md
      - papers.md
      - bibliography.md
  - Notes for contributors:
      - notes/architecture.md
      - notes/datasets.md
      - notes/tables.md
      - notes/models.md
      - notes/methods.md
      - notes/files.md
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
