"""Every tolerance of the optimizer, with its reason.

A gain is a share of the goal's size: the most that the goal changes when any one variable changes by its own size. A
radius is a change of a decision's logarithm.
"""

import math

#: An optimum stays this far inside each constraint, so that the constraint still holds on a finer mesh.
#: A constraint's slope is how far its margin moves when the decisions change by their own size. Where that is less than
#: a bar, as in a small cell or a plant all but shut down, a constraint in bar gets this share of its slope instead.
#: More would force a flow or a pressure on the optimum, and the constraint's errors from the mesh are as much smaller.
CLEARANCE = 1e-5
#: A constraint with a slope below this does not depend on the decisions, and so cannot be given any clearance.
NO_SLOPE = 1e-7
#: Slopes are measured by changing the decisions by this share.
NUDGE = 1e-4
#: A constraint with the full clearance and less room than this is reported as binding. IPOPT's barrier leaves a weakly
#: binding one about as much.
BINDING = 2e-4
#: The search for a feasible point aims this far inside the constraints, so that it ends inside them on any mesh.
SPARE_MARGIN = 0.01
#: A limit that is exceeded by less than this share of itself may be met in one step, which can more than halve a flow.
WITHIN_A_STEP = 1.2
#: A decision within this share of a bound is reported as being at it.
AT_BOUND = 1e-3

#: One step changes a decision by a factor of 2.5 at most. A longer one can empty a channel, which no mesh survives.
LARGEST_RADIUS = math.log(2.5)
#: The unknowns are scaled to suit a step of this length, a third of the longest.
USUAL_STEP = 0.3
#: The trust region has collapsed below this radius. If steps of 0.5 % fail, shorter ones only creep.
SMALLEST_RADIUS = 5e-3
#: A solve that is only for the multipliers at a point stays this near to it.
STILL_RADIUS = 1e-4
#: A step counts as stopped by the region if it takes this share of the radius. Where the goal is nearly flat, IPOPT's
#: barrier holds a decision well short of the edge.
AT_EDGE = 0.9
#: The textbook ratios of actual to predicted gain: below the first a step is rejected, below the second the region
#: shrinks, and above the third it may grow (Nocedal and Wright, Numerical Optimization, Algorithm 4.1).
REJECT_BELOW, SHRINK_BELOW, GROW_ABOVE = 0.05, 0.25, 0.75
SHRINK, GROW = 0.25, 2.0
#: A solver's failure says less about the region than a wrong prediction does, so the region shrinks less.
#: A second one in a row counts as much.
SHRINK_UNSOLVED = 0.5
#: A plant without power counts as all but shut down once it loses less than this share of what it lost at its start.
#: The search for its least loss then ends once failures lead good steps by this many, as no one needs that figure to
#: the last digit. A larger mesh that was built in vain counts as one.
SHUT_DOWN, FAILURES_WHEN_SHUT_DOWN = 0.2, 4
#: A decision that may be zero has no logarithm. Its steps are those of a number that is this share of its range away.
ZERO_OFFSET = 0.02

#: Outlet values are a hundred times as accurate as the profiles, so two meshes that meet their tolerance agree on the
#: goal within about this gain. Less than this is no gain.
NO_GAIN = 1e-6
#: Less gain than this is not worth another try at a rejected step, nor a rough mesh. Such slivers lie where a
#: channel is too nearly dry or idle to resolve.
NEGLIGIBLE_GAIN = 2e-4
#: If a full step gains less than this, even ten more gain only a negligible amount. It is not worth a second solve.
SLIGHT_GAIN = NEGLIGIBLE_GAIN / 10
#: An optimum that cannot be simulated gives way to one that can, if that is worse by no more than this share.
MOST_GIVEN_UP = 1e-3
#: A small region gains little anywhere, so a predicted gain is judged as if the region were at least this large.
JUDGED_RADIUS = 0.02
#: A broken constraint costs this much gain for each unit of its margin, or twice its multiplier if that is more. A
#: penalty above the multiplier makes the best merit the constrained optimum.
LEAST_PENALTY = 10.0
#: Costs are linear in size, so every size above a least net power has the same cost of electricity. To break that
#: tie, the goal falls by this share for each factor e of power. It moves a true optimum's cost by about 1e-6.
PREFERENCE_FOR_LESS = 1e-3
#: From one end of the default bounds to the other takes 13 steps, and each of a few collapses as many again.
MOST_STEPS = 100
#: After more full steps than this that each lose a little, the descent is going to and fro, and the region shrinks.
MOST_SETBACKS = 2

#: In one step a flow or a cell may shrink to this share of itself, which keeps IPOPT where the equations are defined.
LEAST_SHARE = 0.01
#: A mesh follows a front during a step only if this share of the module lies downstream, for the front to move into.
FRONT_ROOM = 0.05
#: IPOPT's own profiles are a good start for the re-meshed plant if their mesh error is below this.
USABLE_MESH_ERROR = 0.05
#: A start is not the last point, nor is a step that the largest region stops. Their meshes may keep this much error.
INTERMEDIATE_MESH_ERROR = 1e-3
#: Where a stage is pinched at both ends, the layer between them moves with every new mesh, and may stay unresolved.
#: Its outlets are then set by its balances alone, so a step can be judged with this much error in the profiles.
ROUGH_MESH_ERROR = 0.01

#: Where the goal is nearly flat, Newton's steps are huge, and IPOPT by default follows them until the scaled equations
#: are off by 1e4 in all. It seldom finds its way back. So they may be off by this much on average, at any iterate.
MOST_RESIDUAL = 0.01
#: A run that fails has often passed a far better point than its start, before it lost its way on a flat goal. That
#: serves as a step if its scaled equations were off by no more than this, and it gained this much.
NEARLY_SOLVED, WORTH_A_STEP = 1e-4, 5 * NEGLIGIBLE_GAIN
#: A damped step pays this much gain for the mean square of the decisions' relative changes. That gives a curvature to
#: the directions in which the goal has none, and holds a step back only from a gain that is negligible.
DAMPING = NEGLIGIBLE_GAIN
#: The search for a feasible point pays this share of the present violation in the same way, so that it ends at the
#: nearest such point and leaves alone the decisions that do not matter.
PREFERENCE_FOR_NEAR = 1e-3

#: Hundreds of flows each have a barrier term, so complementarity must be tight or their sum shifts a flat optimum.
#: A step that takes more iterations than this is sooner found in a smaller region, and so is one for which IPOPT
#: has long had to restore feasibility.
_IPOPT = {"max_iter": 50, "max_resto_iter": 10, "compl_inf_tol": 1e-10, "bound_mult_init_method": "mu-based"}
#: An adaptive barrier takes about a quarter fewer iterations than a falling one.
QUICK_IPOPT = _IPOPT | {"mu_strategy": "adaptive", "mu_init": 1e-5}
#: Where that fails, as on a module at equilibrium, a small falling barrier, strict pivoting and `DAMPING` mostly do.
CAREFUL_IPOPT = _IPOPT | {"mu_init": 1e-7, "mumps_pivtol": 0.1}
#: From the multipliers of an optimum nearby, the barrier starts where it ended, at 1e-10, and need not fall. Its few
#: linear solves are refined only if their residuals ask for it. A slope below `NO_GAIN` gains less in any step.
WARM_IPOPT = _IPOPT | {
    "tol": NO_GAIN,
    "constr_viol_tol": NO_GAIN / 10,
    "compl_inf_tol": 1e-9,
    "min_refinement_steps": 0,
}
