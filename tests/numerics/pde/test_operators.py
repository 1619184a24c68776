"""The assembled operators, the corridors, and the tuned kernels against plain sparse algebra."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import spsolve

from numerics.pde import region
from numerics.pde.corridors import overlap
from numerics.pde.marching import March
from numerics.pde.meshes import Grid, Mesh
from numerics.pde.system import Corridor, Patch, System
from synchrony.checks.pde.shapes import cosine, uneven_square
from theory import load_model


def joined(*shapes, radius=1.2):
    """Patches in a chain, each with its own parameters and diffusion."""
    patches = [Patch(s, np.array([0.2, 1, 0.5]) * (1 + k), np.array([1, 0.3 + k])) for k, s in enumerate(shapes)]
    corridors = []
    for k in range(len(shapes) - 1):
        ends = shapes[k : k + 2]
        crossing = overlap(ends, tuple(tuple(shape.middle) for shape in ends), radius)
        corridors.append(Corridor((k, k + 1), crossing, np.array([0.7, 2.0])))
    return System(load_model("rosenzweig-macarthur"), patches, corridors)


def random_state(system):
    return np.random.default_rng(0).uniform(0.1, 1, (2, system.count))


def plain_rates(system, state):
    """Kinetics written by hand, and migration."""
    alpha, beta, gamma = np.repeat([p.parameters for p in system.patches], [p.shape.count for p in system.patches], 0).T
    u, v = state
    eaten = u * v / (u + alpha)
    return np.array([u * (1 - u) - eaten + system.migration(0) @ u, beta * eaten - gamma * v + system.migration(1) @ v])


def plain_ssprk4(system, state, step):
    """Ketcheson's (2008) two-register form."""
    matrices = [system.diffusion(s) for s in range(2)]

    def slope(y):
        return plain_rates(system, y) + [matrix @ own for matrix, own in zip(matrices, y, strict=True)]

    first = state
    for _ in range(5):
        first = first + step / 6 * slope(first)
    second = state / 25 + 9 / 25 * first
    first = 15 * second - 5 * first
    for _ in range(4):
        first = first + step / 6 * slope(first)
    return second + 3 / 5 * first + step / 10 * slope(first)


def plain_imex(system, state, step):
    right, identity = state + step * plain_rates(system, state), sparse.eye_array(system.count)
    return np.array([spsolve(sparse.csc_array(identity - step * system.diffusion(s)), right[s]) for s in range(2)])


def assert_steps_match(system, step=0.002):
    state = random_state(system)
    for scheme, plain in ("ssprk4", plain_ssprk4), ("imex", plain_imex):
        found = March(system, state, step, scheme, step).to(step)
        np.testing.assert_allclose(found, plain(system, state, step), rtol=0, atol=1e-12, err_msg=scheme)


@given(st.lists(st.integers(2, 9), max_size=2), st.integers(2, 40))
def test_the_stencil_equals_the_sparse_matrix(others, along):
    nodes = (along, *others)
    assert_steps_match(joined(Grid(tuple((n - 1) * h for n, h in zip(nodes, (0.5, 0.7, 1), strict=False)), nodes)))


@pytest.mark.parametrize(
    "shapes",
    [
        (Grid((60.0,), (121,)), Grid((50.0,), (71,))),
        (Grid((35.0, 30.0), (71, 61)),) * 3,
        (Grid((30.0, 30.0), (61, 61)), uneven_square(1, side=8)),
        (Grid((4.0, 3.0, 40.0), (5, 4, 81)),) * 2,
    ],
    ids=["lines", "three squares", "grid and mesh", "boxes"],
)
def test_joined_patches_step_as_one_sparse_system(shapes):
    assert_steps_match(joined(*shapes))


@pytest.mark.parametrize(
    "shape", [Grid((20.0, 100.0), (41, 201)), Grid((3.0, 2.0, 120.0), (4, 3, 161)), uneven_square(3, 30)]
)
def test_any_number_of_threads_gives_the_same_bits(shape, monkeypatch):
    monkeypatch.setattr(region, "THREADED_NODES", 1)
    monkeypatch.setattr("numerics.pde.explicit.THREADED_NODES", 1)
    system, results = joined(shape, shape), []
    for threads in 1, 7:
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        results.append(March(system, random_state(system), 0.2, "ssprk4").to(0.2))
    np.testing.assert_array_equal(*results)


def test_a_grid_is_linear_elements_on_right_triangles_but_for_its_corners():
    grid = Grid((3.0, 2.0), (7, 5))
    mesh = Mesh(grid.points, grid.cells)
    differs = abs(grid.laplacian() - mesh.laplacian()).sum(axis=1) > 1e-9
    assert np.flatnonzero(differs).tolist() == [0, 6, 28, 34]
    assert sorted(grid.laplacian(np.array([17])).data) == [-16, 4, 4, 4, 4]


@pytest.mark.parametrize("shape", [Grid((4.0, 4.0), (6, 9)), uneven_square(1, side=4)])
def test_interpolation_is_exact_for_a_plane_and_empty_outside(shape):
    places = np.random.default_rng(0).uniform(-1, 5, (200, 2))
    inside = ((places >= 0) & (places <= 4)).all(axis=1)
    found = shape.interpolation(places) @ (1 + shape.points @ [2, 3])
    np.testing.assert_allclose(found, inside * (1 + places @ [2, 3]), atol=1e-7)


def test_the_papers_corridor_joins_each_node_to_its_twin():
    grid = Grid((30.0, 30.0), (61, 61))
    system = joined(grid, grid, radius=5)
    u = random_state(system)[0]
    inside = np.hypot(*(grid.points - 15).T) <= 5
    gain = 0.7 * inside * (u[grid.count :] - u[: grid.count])
    assert inside.sum() == 317  # the lattice points in a circle of radius 10, edge included
    np.testing.assert_allclose(system.migration(0) @ u, np.concatenate([gain, -gain]), atol=1e-14)


@given(st.floats(1.5, 6), st.integers(9, 30), st.booleans())
def test_migration_between_unlike_meshes_conserves_and_leaves_equal_densities_alone(radius, nodes, swapped):
    shapes = [Grid((10.0, 9.0), (nodes, 11)), uneven_square(1, side=10)][:: -1 if swapped else 1]
    system = joined(*shapes, radius=radius)
    moved = np.array([system.migration(s) @ own for s, own in enumerate(random_state(system))])
    assert np.abs(moved).max() > 0.01
    np.testing.assert_allclose(system.totals(moved).sum(axis=1), 0, atol=1e-12)
    np.testing.assert_allclose(system.migration(0) @ np.ones(system.count), 0, atol=1e-12)


def test_a_corridor_between_unlike_meshes_has_the_area_of_its_disc():
    shapes = uneven_square(2, side=10), Grid((10.0, 10.0), (201, 201))
    assert overlap(shapes, ((4, 5), (6, 5)), 3).sum() == pytest.approx(9 * np.pi, rel=0.005)


def test_a_monotone_mesh_conserves_and_diffuses_at_nearly_the_right_rate():
    obtuse = uneven_square(3)
    mesh = Mesh(obtuse.points, obtuse.cells, monotone=True)
    lowest = [region.neighbours(own.laplacian())[2].min() for own in (obtuse, mesh)]
    assert lowest[0] < 0 < lowest[1]
    np.testing.assert_allclose(mesh.weights @ mesh.laplacian(), 0, atol=1e-12)
    wave, square = cosine(mesh)
    assert -(wave * mesh.weights) @ mesh.laplacian() @ wave / (wave**2 @ mesh.weights) == pytest.approx(
        square, rel=0.05
    )
