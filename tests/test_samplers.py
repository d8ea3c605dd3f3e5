import itertools
import unittest

import dimod
import dimod.testing
import numpy as np
import pytest

from vcdyn.samplers import AnnealingSampler

pytestmark = pytest.mark.slow
sample = AnnealingSampler().sample


@dimod.testing.load_sampler_bqm_tests(AnnealingSampler)
class TestDimodsOwn(unittest.TestCase):
    def test_interface(self):
        dimod.testing.assert_sampler_api(AnnealingSampler())


def random_model(vartype, labels=(0, "a", (1, 2), frozenset("b"))):
    rng = np.random.default_rng(3)
    quadratic = {pair: rng.normal() for pair in itertools.combinations(labels, 2)}
    return dimod.BQM({label: rng.normal() for label in labels}, quadratic, 0.5, vartype)


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("rule", ["Metropolis", "Gibbs"])
def test_at_one_temperature_the_samples_are_boltzmann_s(vartype, rule):
    bqm, reads = random_model(vartype), 20_000
    samples = sample(bqm, (0.7, 0.7), reads, 40, seed=0, proposal_acceptance_criteria=rule)
    energies = dimod.ExactSolver().sample(bqm).record.energy
    chances = np.exp(-0.7 * energies) / np.exp(-0.7 * energies).sum()
    counts = np.isclose(samples.record.energy[:, None], energies).sum(axis=0)
    assert np.abs((counts - reads * chances) / np.sqrt(reads * chances)).max() < 4


@pytest.mark.parametrize("reads", [3, 70])
def test_the_default_schedule_finds_the_ground_state_and_repeats(reads):
    bqm = random_model("BINARY", range(14))
    samples = sample(bqm, num_reads=reads, seed=1)
    assert len(samples) == reads
    assert samples.first.energy == pytest.approx(dimod.ExactSolver().sample(bqm).first.energy)
    short = [sample(bqm, (0.1, 0.2), reads, 2, seed=seed) for seed in (5, 5, 6)]
    assert short[0] == short[1] != short[2]


@pytest.mark.parametrize("copies", [1, 40])
def test_initial_states_are_where_the_anneals_start(copies):
    bqm = dimod.BQM({"a": 0.1}, {"ab": -1, "bc": -1}, 0, "SPIN")
    starts = np.tile([[1, 1, 1], [-1, -1, -1], [-1, 1, 1]], (copies, 1)), list("cba")
    assert sample(bqm, num_sweeps=0, initial_states=starts).record.sample[2].tolist() == [1, 1, -1]
    cold = sample(bqm, (50, 50), num_sweeps=30, initial_states=starts, seed=0)
    assert (cold.record.sample[0::3] == 1).all() and (cold.record.sample[1::3] == -1).all()


def test_an_interruption_keeps_the_finished_reads():
    assert len(sample(random_model("SPIN"), num_reads=3, interrupt_function=lambda: True)) == 1


@pytest.mark.parametrize(
    "arguments",
    [
        {"beta_range": (0, 1)},
        {"beta_range": (1,)},
        {"num_sweeps": -1},
        {"num_sweeps": 5, "num_sweeps_per_beta": 2},
        {"num_reads": 0},
        {"beta_schedule": [1, 2]},
        {"beta_schedule_type": "custom", "beta_schedule": [1], "num_sweeps": 2},
        {"randomize_order": True},
        {"seed": -1},
    ],
)
def test_bad_arguments(arguments):
    with pytest.raises(
        ValueError, match=next(iter(arguments)).replace("randomize_", "").removesuffix("_type")
    ):
        sample(random_model("SPIN"), **arguments)
