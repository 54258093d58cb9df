"""From a day on level ground to its diffuse light, to tilted planes and to hours.

- `tilted` holds the verbs `diffuse` and `tilted`. `best_tilt` and `hourly` hold those two verbs.
- `inputs` gathers what they need of a Dataset, and reads the user's plane.
- `sky` splits radiation by where in the sky it comes from, and `planes` carries it to a plane.
"""
