import json
import os
from types import SimpleNamespace

K = SimpleNamespace(
    len0=0.45, lensd=1.0, noise0=1e-3, noisesd=3.0, startup=10, wq=0.5, wn=30, mq=0.7, warp="lin",
    turns="bsn", edges=24, capq=0.5, rounds=2, nmut=160, nfol=60, nsc=80, nref=60, grow=1.2,
    msub=1.0, dip=0.01, topshare=70, incl=0.0, obs=1, extra=1, sdk=1.0,
)
vars(K).update(json.loads(os.environ.get("KNOBS", "{}")))
