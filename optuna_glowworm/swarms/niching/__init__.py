"""The peak finder behind `minimize`: GSOM finds basins, and local searches reach their bottoms."""
