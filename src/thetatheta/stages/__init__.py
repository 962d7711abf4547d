"""One file for each rule: settings and named paths in, files out.

They import numerical libraries inside their functions, so that a worker loads only what it uses.
"""

from thetatheta.stages import curvature as curvature
from thetatheta.stages import demo as demo
from thetatheta.stages import diagram as diagram
from thetatheta.stages import dynamic as dynamic
from thetatheta.stages import lines as lines
from thetatheta.stages import overview as overview
from thetatheta.stages import paper as paper
from thetatheta.stages import report as report
from thetatheta.stages import screen as screen
from thetatheta.stages import secondary as secondary
from thetatheta.stages import sources as sources
from thetatheta.stages import standin as standin
from thetatheta.stages import table as table
from thetatheta.stages import wavefield as wavefield
