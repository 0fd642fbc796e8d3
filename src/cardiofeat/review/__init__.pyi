from ._server import Server as Server
from ._study import Study as Study
