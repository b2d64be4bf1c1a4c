from ._kobe import KobeMatrix as KobeMatrix
from ._kobe import kobe_matrix as kobe_matrix
from ._projection import Projection as Projection
from ._projection import project as project
from ._simulation import Simulation as Simulation
from ._simulation import simulate as simulate
