"""Every published network, exactly as published, and :class:`Custom` for your own.

>>> import numpy as np
>>> from simmatch.networks import Psp
>>> network = Psp(10, 3, eta="1/(100+t)", solver="gradient-flow")
>>> network.set_weights(lateral=2 * np.eye(3))
>>> network.run(np.random.default_rng(0).normal(size=(500, 10))).shape
(500, 3)

The networks neither centre nor scale their input.
"""

from typing import Any

from . import _native
from ._custom import Custom
from ._native import UnstableError
from ._network import Network

__all__ = [
    "NAMES",
    "SOLVERS",
    "AdaptivePca",
    "AdaptiveWhitening",
    "Apex",
    "BioCca",
    "BioSfa",
    "Cmds",
    "Custom",
    "Foldiak",
    "GainWhitening",
    "Gha",
    "Network",
    "Nsm",
    "Oja",
    "OjaNormalized",
    "OjaWhitened",
    "OrderedPsp",
    "Psp",
    "Psw",
    "Subspace",
    "UnstableError",
    "ZcaDecoupled",
    "ZcaDirect",
    "ZcaInterneuron",
    "create",
]

#: The name of each network, as :func:`create` and the ``simmatch run`` command take it.
NAMES = tuple(_native.NETWORKS)
#: The name of each solver.
SOLVERS = tuple(_native.SOLVERS)


def create(name: str, n_inputs: int, n_outputs: int | None = None, **settings: Any) -> Network:
    """Build the network of this name. The other arguments are those of :class:`Network`."""
    for kind in Network.__subclasses__():
        if kind.name == name:
            return kind(n_inputs, n_outputs, **settings)
    raise ValueError(f"the network must be one of {', '.join(NAMES)}, but it is {name!r}")


class Oja(Network):
    """One neuron that finds the first principal component.

    The source is Oja (1982), eq. 3.

    Parameters
    ----------
    eta : rate, default "2/(100+t)"
        The learning rate.
    """

    name = "oja"


class OjaNormalized(Network):
    """One neuron whose weights are normalised after each Hebbian update.

    The source is Oja (1982), eq. 2.

    Parameters
    ----------
    eta : rate, default "2/(100+t)"
        The learning rate.
    p : float, default 2
        The order of the norm, at least 1.
    first_order : bool, default False
        Whether to use the expansion to first order in ``eta``, which is eq. 15.
    """

    name = "oja-normalized"


class Subspace(Network):
    """Oja's subspace network, which finds the principal subspace.

    It has no lateral weights, and its learning rule is not local.

    Parameters
    ----------
    eta : rate, default 0.001
        The learning rate.
    """

    name = "subspace"


class Gha(Network):
    """Sanger's generalised Hebbian algorithm, which finds the components in order.

    It has no lateral weights, and its learning rule is not local.

    Parameters
    ----------
    eta : rate, default 0.001
        The learning rate.
    """

    name = "gha"


class Cmds(Network):
    """Finds the principal subspace with local rules, and has no learning rate to set.

    It is derived from classical multidimensional scaling, by Pehlevan, Hu and Chklovskii (2015).

    Parameters
    ----------
    gamma : float, default 0
        How strongly the outputs are decorrelated. Above 0, the network can lose a component at the
        default rate. ``Cmds(64, 4, gamma=1)`` does so in about half its runs, and ``d0=100``
        prevents that.
    beta : float, default 1
        The forgetting factor. The sum D is multiplied by ``beta**2`` at each sample, so below 1 old
        samples fade.
    d0 : float, default 10
        Each neuron learns at the rate 1/D, where D is a running sum that starts at this value.
    """

    name = "cmds"


class Apex(Network):
    """The APEX network, whose outputs tend to the principal components.

    It is :class:`Cmds`, but each neuron inhibits only those after it.

    Parameters
    ----------
    beta : float, default 1
        The forgetting factor. The sum D is multiplied by ``beta**2`` at each sample, so below 1 old
        samples fade.
    d0 : float, default 10
        Each neuron learns at the rate 1/D, where D is a running sum that starts at this value.
    """

    name = "apex"


class Foldiak(Network):
    """Földiák's network, a baseline for :class:`Cmds`.

    Its lateral weights do not decay, and its activity can diverge on large input.

    Parameters
    ----------
    beta : float, default 1
        The forgetting factor. The sum D is multiplied by ``beta**2`` at each sample, so below 1 old
        samples fade.
    d0 : float, default 10
        Each neuron learns at the rate 1/D, where D is a running sum that starts at this value.
    """

    name = "foldiak"


class AdaptivePca(Network):
    """Passes on the components whose variance is above a threshold, however many they are.

    The source is Pehlevan and Chklovskii (2015), eq. 24.

    Parameters
    ----------
    alpha : float, default 1
        The threshold: components with a smaller variance are dropped.
    gamma : float, default 1
        How strongly the principal neurons are decorrelated.
    rho : float, default 0
        How strongly the interneurons are decorrelated.
    d0 : float, default 100
        Each neuron learns at the rate 1/D, where D is a running sum that starts at this value.
    interneurons : int, optional
        The number of interneurons. The default is ``n_outputs``.
    """

    name = "adaptive-pca"


class AdaptiveWhitening(Network):
    """Passes on the components whose variance is above a threshold, and whitens them.

    The source is Pehlevan and Chklovskii (2015), eq. 30.

    Parameters
    ----------
    alpha : float, default 1
        The threshold: components with a smaller variance are dropped.
    beta : float, default 2
        The variance of each output that is active.
    gamma : float, default 1
        How strongly the principal neurons are decorrelated.
    rho : float, default 0
        How strongly the interneurons are decorrelated.
    d0 : float, default 100
        Each neuron learns at the rate 1/D, where D is a running sum that starts at this value.
    interneurons : int, optional
        The number of interneurons. The default is ``n_outputs``.
    """

    name = "adaptive-whitening"


class Psp(Network):
    """Principal subspace projection: projects each sample onto the principal subspace.

    The source is Pehlevan, Sengupta and Chklovskii (2018), algorithm 2.

    Parameters
    ----------
    eta : rate, default "1/(1000+t)"
        The learning rate.
    tau : float, default 0.5
        The lateral weights learn at the rate ``eta / tau``. The default is the largest value that
        is stable on all data.
    autapse_free : bool, default False
        Whether to use the form in which no neuron is connected to itself. It has the same outputs.
    """

    name = "psp"


class Psw(Network):
    """Principal subspace whitening: :class:`Psp` with whitened outputs.

    The source is Pehlevan, Sengupta and Chklovskii (2018), algorithm 4.

    Parameters
    ----------
    eta : rate, default "1/(1000+t)"
        The learning rate.
    tau : float, default 0.1
        The lateral weights learn at the rate ``eta / tau``. No value is stable on all data: see
        :func:`simmatch.stability.psw_bound`.
    autapse_free : bool, default False
        Whether to use the form in which no neuron is connected to itself. It has the same outputs.
    """

    name = "psw"


class ZcaDirect(Network):
    """ZCA whitening by direct lateral connections between the principal neurons.

    The source is Lipshutz, Pehlevan and Chklovskii (2023), algorithm 1.

    Parameters
    ----------
    eta : rate, default 0.0001
        The learning rate.
    """

    name = "zca-direct"


class ZcaInterneuron(Network):
    """ZCA whitening through interneurons.

    The source is Lipshutz, Pehlevan and Chklovskii (2023), algorithm 2.

    Parameters
    ----------
    eta : rate, default 0.0001
        The learning rate.
    interneurons : int, optional
        The number of interneurons. The default is twice ``n_outputs``.
    """

    name = "zca-interneuron"


class ZcaDecoupled(Network):
    """:class:`ZcaInterneuron`, with separate weights to and from the interneurons.

    The source is Lipshutz, Pehlevan and Chklovskii (2023), appendix B.

    Parameters
    ----------
    eta : rate, default 0.0001
        The learning rate.
    nonnegative : bool, default False
        Whether the weights stop at zero, so that each neuron only excites or only inhibits (Dale's
        principle). The network then whitens only in part.
    interneurons : int, optional
        The number of interneurons. The default is twice ``n_outputs``.
    """

    name = "zca-decoupled"


class OjaWhitened(Network):
    """Several Oja neurons, whose outputs are whitened so that they learn different directions.

    It finds the principal subspace if the whitening is fast enough. The source is Lipshutz,
    Pehlevan and Chklovskii (2023), section 7.3.

    Parameters
    ----------
    zeta : rate, default 0.001
        The learning rate of Oja's rule.
    eta : rate, default 0.001
        The learning rate of the whitening.
    direct : bool, default False
        Whether to whiten as :class:`ZcaDirect` does, and not as :class:`ZcaInterneuron` does.
    interneurons : int, optional
        The number of interneurons. The default is twice ``n_outputs``.
    """

    name = "oja-whitened"


class Nsm(Network):
    """Nonnegative similarity matching, which separates nonnegative sources or tiles the data.

    Do not centre its input. The sources are Pehlevan and Chklovskii (2014) and, for ``alpha`` above
    0, Sengupta et al. (2018).

    Parameters
    ----------
    eta : rate, default "500/(10000+t)"
        The learning rate.
    tau : float, default 0.5
        The lateral weights learn at the rate ``eta / tau``.
    alpha : float, default 0
        The dot product below which two inputs should activate no neuron in common.
    ridge : float, default 0
        Added to the diagonal of the lateral weights. It keeps them invertible where there are more
        neurons than inputs.
    """

    name = "nsm"


class BioCca(Network):
    """Canonical correlation analysis: finds where two sets of columns are most correlated.

    The sets are called views. A sample has the first view and then the second. The source is
    Lipshutz et al. (2021).

    Parameters
    ----------
    eta : rate, default "5/(1000+t)"
        The learning rate.
    tau : float, default 0.1
        The lateral weights learn at the rate ``eta / tau``.
    split : int, optional
        The number of values in the first view. The default is half of ``n_inputs``, rounded down.
    """

    name = "bio-cca"


class BioSfa(Network):
    """Slow feature analysis: finds the combinations of the inputs that change most slowly.

    The samples must be centred, and in their order in time. The source is Lipshutz et al. (2020).

    Parameters
    ----------
    eta : rate, default "5/(1000+t)"
        The learning rate.
    tau : float, default 0.5
        The lateral weights learn at the rate ``eta / tau``.
    """

    name = "bio-sfa"


class GainWhitening(Network):
    """ZCA whitening that changes only the interneurons' gains, and leaves the weights fixed.

    The source is Duong et al. (2023).

    Parameters
    ----------
    eta : rate, default "5/(1000+t)"
        The learning rate.
    interneurons : int, optional
        The number of interneurons. For n inputs the default is n(n + 1)/2, which can whiten any
        input. With another number, the fixed weights are random.
    """

    name = "gain-whitening"


class OrderedPsp(Network):
    """A form of :class:`Psp` whose outputs are the principal components, in order.

    The source is Minden, Pehlevan and Chklovskii (2018).

    Parameters
    ----------
    eta : rate, default "10/(100+t)"
        The learning rate.
    tau : float, default 0.5
        The lateral weights learn at the rate ``eta / tau``.
    scales : list of float, optional
        A positive number for each neuron, each below the one before. An output tends to its
        component's score times its scale. By default they fall evenly from 1 to 0.4.
    """

    name = "ordered-psp"
