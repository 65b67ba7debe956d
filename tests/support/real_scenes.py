"""The real scenes that have reference optima."""

# Of up to 40,000 observations, the quickest first.
SMALL_SCENES = [
    "maupertuis.json",
    "kermit.out",
    "dinosaur-319.pmat",
    "house",
    "corridor.pmat",
    "film-333.pmat.gz",
    "drone",
    "visualsfm-28.nvm",
    "dinosaur.pmat",
    "film-440.pmat.gz",
    "video",
    "problem-49-7776-pre.txt.bz2",
    "problem-21-11315-pre.txt.bz2",
    "sceaux",
]
SCENES = [*SMALL_SCENES, "door.pmat.gz", "water-tower.pmat.gz"]
