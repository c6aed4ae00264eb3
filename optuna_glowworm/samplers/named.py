"""One sampler for each swarm. `SwarmSampler` describes their arguments."""

from optuna_glowworm import swarms
from optuna_glowworm.samplers.swarm import SwarmSampler


class GSOSampler(SwarmSampler):
    """Glowworm swarm optimisation: each glowworm steps toward a brighter neighbour."""

    _swarm = swarms.GSO


class GSOMSampler(SwarmSampler):
    """GSO in which a glowworm with no brighter neighbour mutates (Xu et al. 2020)."""

    _swarm = swarms.GSOM


class GSOMLDWSampler(SwarmSampler):
    """GSOM with a linearly decreasing weight (Xu et al. 2020)."""

    _swarm = swarms.GSOMLDW


class LWGSOSampler(SwarmSampler):
    """GSO with a linearly decreasing weight (Xu et al. 2020)."""

    _swarm = swarms.LWGSO


class LWGSODESampler(SwarmSampler):
    """LWGSO with a step of differential evolution (Xu et al. 2020)."""

    _swarm = swarms.LWGSODE


class SIGGSOSampler(SwarmSampler):
    """GSO whose step falls along a sigmoid (Wang et al. 2022)."""

    _swarm = swarms.SIGGSO


class PSOSampler(SwarmSampler):
    """Particle swarm optimisation."""

    _swarm = swarms.PSO


class PSOPMSampler(SwarmSampler):
    """PSO with a pheromone mechanism (Lv et al. 2009)."""

    _swarm = swarms.PSOPM


class BASSampler(SwarmSampler):
    """Beetle antennae search."""

    _swarm = swarms.BAS


class BASAdamSampler(SwarmSampler):
    """Beetle antennae search with Adam's step for each axis (Khan et al. 2020)."""

    _swarm = swarms.BASAdam
