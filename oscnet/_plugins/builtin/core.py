"""The general components."""

from oscnet._plugins.hooks import hookimpl


@hookimpl
def oscnet_couplings() -> dict[str, type]:
    from oscnet.couplings import Diffusive, Fourier, Simplicial, Sum, Winfree

    return {
        "diffusive": Diffusive,
        "fourier": Fourier,
        "simplicial": Simplicial,
        "sum": Sum,
        "winfree": Winfree,
    }


@hookimpl
def oscnet_dynamics() -> dict[str, type]:
    from oscnet.dynamics import Inertia, StuartLandau

    return {"inertia": Inertia, "stuart_landau": StuartLandau}


@hookimpl
def oscnet_schedules() -> dict[str, type]:
    from oscnet.schedules import Ramp, Steps

    return {"ramp": Ramp, "steps": Steps}


@hookimpl
def oscnet_topologies() -> dict[str, type]:
    from oscnet import topologies

    return {
        "all_triplets": topologies.AllTriplets,
        "graph": topologies.Graph,
        "groups": topologies.Groups,
        "kernel_ring": topologies.KernelRing,
        "ladder": topologies.Ladder,
        "lattice": topologies.Lattice,
        "random_graph": topologies.RandomGraph,
        "ring": topologies.Ring,
        "scale_free": topologies.ScaleFree,
        "small_world": topologies.SmallWorld,
        "triangles": topologies.Triangles,
    }


@hookimpl
def oscnet_integrators() -> dict[str, type]:
    from oscnet import integrators

    return {
        "dormand_prince": integrators.DormandPrince,
        "heun": integrators.Heun,
        "rk4": integrators.RK4,
        "rosenbrock": integrators.Rosenbrock,
        "scipy": integrators.SolveIvp,
    }


@hookimpl
def oscnet_analyses() -> dict[str, type]:
    from oscnet import analysis

    return {
        "bouts": analysis.Bouts,
        "coupling_function": analysis.CouplingFunction,
        "fit": analysis.Fit,
        "frequency": analysis.Frequency,
        "gait": analysis.Gait,
        "linear_stability": analysis.LinearStability,
        "local_order": analysis.LocalOrder,
        "locked_state": analysis.LockedState,
        "lyapunov": analysis.Lyapunov,
        "metastability": analysis.Metastability,
        "phase_lags": analysis.PhaseLags,
        "phase_response": analysis.PhaseResponse,
        "predictive_score": analysis.PredictiveScore,
        "strides": analysis.Strides,
        "wavenumber": analysis.Wavenumber,
        "winding_number": analysis.WindingNumber,
    }
