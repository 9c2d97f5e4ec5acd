"""Say which is faster, the chip or the host."""

from pimdse_base.quantities import quantity


def against_host(latency_s: float, host_s: float) -> str:
    """Such as "210 ms on one core of this computer: the host is 4 times as fast as the chip"."""
    winner, loser = ("host", "chip") if host_s < latency_s else ("chip", "host")
    times = quantity(max(latency_s / host_s, host_s / latency_s), digits=3)
    return (
        f"{quantity(host_s, 's', 3)} on one core of this computer: "
        f"the {winner} is {times} times as fast as the {loser}"
    )
