"""The studies, their tables and their profiles."""

PROFILES = ("smoke", "quick", "standard", "paper")
# Cells with this tag need every table of their study.
FINDINGS = "findings"

STUDIES: dict[str, tuple[str, ...]] = {
    "lot-sizing": ("solyali-3.1", "solyali-3.2", "solyali-3.3"),
    "order-up-to": tuple(f"solyali-4.{n}" for n in range(1, 6)),
    "inventory-routing": tuple(f"solyali-5.{n}" for n in range(1, 7)),
    "production-routing": tuple(f"solyali-6.{n}" for n in range(1, 8)),
    "truckload": ("jin-muriel-1", "jin-muriel-2", "jin-muriel-3"),
    "discounts": ("chan-1", "chan-2"),
    "fleet": tuple(f"kim-lee-{n}" for n in range(1, 5)),
    "constant-demand": (),
}


TABLES = {table: study for study, tables in STUDIES.items() for table in tables}
