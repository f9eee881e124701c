# The log density of each kept run in tests/format_1, at the points that log_densities.py describes.
#
# A run's first line was worked out by the version that fitted it, which for 0.1.0 is commit 9f169f1. Never edit it.
# If a correction changes a run's model, declare it in Model.corrections, and add a line for that version below the
# others. `python -m tests.release.log_densities KIND` prints it.
aggregate:
  0.1.0: [-70.290468, -75.065858, -35.394126]
cibw:
  0.1.0: [-252.331946, -252.635487, -259.744881]
cjs:
  0.1.0: [-101.473301, -103.207305, -100.069694]
closed:
  0.2.0: [-1142.257637, -1141.823910, -1141.554665]
hobbs_pva:
  0.1.0: [-2106.363594, -2103.370693, -2095.330214]
jolly_seber:
  0.1.0: [-579.317039, -577.614321, -580.855531]
  0.2.0: [-609.113555, -607.587967, -610.166851]
life_cycle:
  0.2.0: [-319.498432, -332.791382, -303.381948]
live_dead:
  0.1.0: [-122.062678, -122.546381, -120.336822]
  0.2.0: [-122.862174, -123.352546, -120.965303]
multistate:
  0.1.0: [-155.192787, -152.838549, -153.063265]
  0.2.0: [-155.976957, -154.238004, -154.902300]
popan:
  0.1.0: [-213.429814, -212.510384, -212.019625]
  0.2.0: [-214.926325, -214.161942, -214.153304]
robust_design:
  0.1.0: [-343.779336, -341.889608, -342.024542]
sle:
  0.1.0: [110902.648494, 110903.274966, 110910.285031]
