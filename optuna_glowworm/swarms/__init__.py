"""Swarm optimisers on plain arrays: within bounds, with ask and tell, always minimising."""

from optuna_glowworm.swarms.base import Swarm
from optuna_glowworm.swarms.beetles import BAS, BASAdam
from optuna_glowworm.swarms.glowworm.gso import GSO
from optuna_glowworm.swarms.glowworm.variants import GSOM, GSOMLDW, LWGSO, LWGSODE, SIGGSO
from optuna_glowworm.swarms.pso import PSO
from optuna_glowworm.swarms.psopm import PSOPM

SWARMS: dict[str, type[Swarm]] = {
    "gso": GSO,
    "gsom": GSOM,
    "gsomldw": GSOMLDW,
    "lwgso": LWGSO,
    "lwgsode": LWGSODE,
    "siggso": SIGGSO,
    "pso": PSO,
    "psopm": PSOPM,
    "bas": BAS,
    "basadam": BASAdam,
}

__all__ = [
    "BAS",
    "GSO",
    "GSOM",
    "GSOMLDW",
    "LWGSO",
    "LWGSODE",
    "PSO",
    "PSOPM",
    "SIGGSO",
    "SWARMS",
    "BASAdam",
    "Swarm",
]
