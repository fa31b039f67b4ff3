"""What a user of FasterPAM would write for the counties: read them, make the matrix, and run it for each k up to 50."""

import sys

import kmedoids
import numpy as np
import pandas as pd


def main(path: str) -> None:
    table = pd.read_csv(path, encoding_errors="replace")
    east, north = np.radians(table[["LONGITUDE", "LATITUDE"]].to_numpy().T)
    points = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    costs = (6371 * np.arccos((points @ points.T).clip(-1, 1)) * table["POPULATION"].to_numpy()).T  # in its best layout
    print([kmedoids.fasterpam(costs, k, random_state=0).loss for k in range(1, 51)])


if __name__ == "__main__":
    main(sys.argv[1])
