"""`spm devices`: the trial of each card, as a block of text to send us."""

import platform
from typing import TYPE_CHECKING

import typer

from assessment._command import terminal
from assessment._origin import versions

if TYPE_CHECKING:
    from spm._shared.batch import Finding

EPILOG = """\b
Exit codes:
  0  every device gives the CPU's answers
  3  one does not, and is passed over
"""
_WORK = {"10,000 stocks": (10_000, 0), "1,000 replicates of 50 years": (1000, 50)}


def _lines(found: "Finding", is_card: bool) -> dict[str, str]:
    lines = {"kernels": found.kernels, "answers": found.fault or "those of the CPU"}
    if not found.lanes:
        return lines
    lines |= {
        "largest difference": f"{found.difference:.1e}",
        "lanes": f"{found.lanes:,}",
        "compiling": f"{found.compiling:.1f} s",
        "waiting for a batch": f"{found.waiting:.2f} s",
        "Python for a stock": f"{1e3 * found.host:.2f} ms",
        "the CPU for a stock": f"{1e3 * found.cpu:.2f} ms",
    }
    for work, size in _WORK.items() if is_card and not found.fault else ():
        on_card, on_cpu = found.seconds(*size)
        lines[work] = f"expected {on_card:.0f} s, and {on_cpu:.0f} s on the CPU"
    return lines


def devices() -> None:
    """Fit some stocks on each of JAX's devices and on the CPU, and compare answers and times.

    The finding is remembered, and --backend auto goes by it.
    """
    from spm._shared.batch import default_workers, every_card, finding

    with terminal.plain_errors():
        lines = [", ".join(f"{name} {version}" for name, version in versions().items())]
        lines.append(f"{platform.platform()}, {default_workers()} threads")
        findings = {card.device: finding(card, again=True) for card in every_card()}
    for device, found in findings.items():
        driver = " ".join(device.client.platform_version.split())
        lines.append(f"\n{device.platform} {device.id}: {found.card} ({driver})")
        lines += [
            f"  {key:30}{text}" for key, text in _lines(found, device.platform != "cpu").items()
        ]
    if all(device.platform == "cpu" for device in findings):
        lines.append("\nJAX sees no GPU, so --backend auto takes the CPU's threads.")
    typer.echo("\n".join(lines))
    if any(found.fault for found in findings.values()):
        raise typer.Exit(3)
