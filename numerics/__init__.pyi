from .patches import simulate_patches as simulate_patches
from .runfile import load_run as load_run
from .runfile import presets as presets
from .runs import Run as Run
from .sampling import sample as sample
from .simulation import simulate as simulate
from .sweeps.result import Sweep as Sweep
from .sweeps.running import sweep as sweep
