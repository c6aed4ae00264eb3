"""The peak finder behind `minimize`: GSOM finds basins, and local searches reach their bottoms.

It runs in rounds, in the box scaled to a unit cube. Each starts afresh with more points than the
last, up to 500 glowworms picked from 8,000 points.

1. `search` evaluates a Latin hypercube and keeps the best points as glowworms.
2. `basins` flies GSOM from them for two iterations. A glowworm then leads a basin if a probe toward
   each of its two nearest better points is worse than itself. Known global optima count as better
   points, so later rounds avoid them.
3. `descent` runs BFGS on finite differences from the leaders, best first.
4. `strategy` runs MA-ES, a form of CMA-ES, from leaders whose descent reached no global optimum.
   Its population grows while rounds find nothing new.
5. `atlas` keeps a result as a peak if valleys separate it from its neighbours.

The last few percent of the budget polish the best point. The local searches are our own because
scipy's and `cmaes`'s run one at a time, and these advance together in one array.
"""
