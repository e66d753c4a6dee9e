"""What the help says beyond each command's own summary: its job, and examples of its use."""

JOBS = {
    "Design a controller and prove it safe": ("examples", "audit", "limits", "compare", "bounds"),
    "Test it in simulation": ("run", "falsify", "campaign"),
    "Check a certificate and hand it over": ("check", "prove", "report"),
    "Deploy it and audit its logs": ("export", "serve", "replay"),
}
FIRST_STEPS = (
    "certify examples car > car.toml",
    "certify audit car.toml",
    "certify report certify-out/car.design.json",
)
EXAMPLES = {
    "audit": ("certify audit car", "certify audit plant.toml --min-margin 0.1 --junit audit.xml"),
    "bounds": ("certify bounds first_order",),
    "campaign": (
        "certify campaign car --runs 100",
        "certify campaign plant.toml --runs 20 --sweep mass=1,2,5",
    ),
    "check": ("certify check certify-out/car.design.json --problem car",),
    "compare": (
        "certify compare old.design.json new.design.json --fail-on-shrink",
        "certify compare cart_pid",
    ),
    "examples": ("certify examples", "certify examples car > car.toml"),
    "export": ("certify export certify-out/car.design.json --out firmware",),
    "falsify": ("certify falsify car --samples 1000",),
    "limits": ("certify limits car --only disturbance",),
    "prove": ("certify prove certify-out/car.design.json",),
    "replay": ("certify replay plant.toml log.csv --column level=LT101",),
    "report": ("certify report certify-out/car.design.json --pdf",),
    "run": (
        "certify run car --disturbance vertex --seed 3",
        "certify run plant.toml --disturbance wind.csv",
    ),
    "serve": ("certify serve --port 8000",),
}
EXIT_CODES = "0 certified, 1 refuted or rejected, 2 bad input, 3 inconclusive, 4 internal error."
