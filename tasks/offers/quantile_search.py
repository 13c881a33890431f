"""Branch and bound over which scenarios reach the quantile."""

import numpy as np

from tasks.offers.highs import OutOfTime

STATS = {}


def search_quantile(model, workspace, search):
    profit, alpha, beta = workspace.reduced_profit, model.alpha, model.beta
    p = profit.probability
    master = workspace.new_master()
    tail = master.add_tail(profit)
    master.weigh_mean(1 - beta)
    master.lp.set_costs(tail.level, beta)
    best_mw = workspace.neutral_mw
    best = model.value(workspace, best_mw)
    budget = 1 - alpha + 1e-9
    stack = [(model.ceiling(workspace), np.zeros(len(p), bool), np.zeros(len(p), bool))]
    closed = -np.inf
    nodes = 0
    try:
        while stack:
            bound, kept, dropped = stack[-1]
            cutoff = best + search.settings.gap * max(abs(best), 1) + 1e-6
            if bound > cutoff:
                nodes += 1
                kept = kept | (~dropped & (p > budget - p[dropped].sum()))
                master.lp.set_bounds(tail.shortfall, 0, np.where(kept, 0, np.inf))
                while True:
                    master.solve_once(search.deadline)
                    if master.bound <= cutoff or not master.refine():
                        break
                bound = min(bound, master.bound)
            stack.pop()
            if bound <= cutoff:
                closed = max(closed, bound)
                continue
            value = model.value(workspace, master.mw)
            if value > best:
                best, best_mw = value, master.mw
            short = master.lp.values[tail.level] - profit.at(master.mw)
            dropped = dropped.copy()
            for s in np.argsort(-short):
                if kept[s] or dropped[s]:
                    continue
                if short[s] <= 1e-6:
                    closed = max(closed, bound)
                    break
                child = kept.copy()
                child[s] = True
                stack.append((bound, child, dropped.copy()))
                dropped[s] = True
                if p[dropped].sum() > budget:
                    break
    except OutOfTime:
        STATS["nodes"] = nodes
        return best_mw, max(closed, *(n[0] for n in stack)), "time_limit"
    STATS["nodes"] = nodes
    return best_mw, max(closed, best), "optimal"
