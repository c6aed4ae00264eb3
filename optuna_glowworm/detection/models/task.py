"""What a model has to know of the data."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Task:
    """What a model has to know of the data.

    Attributes:
        classes: The class names. Label 1 is the first of them, and label 0 is background.
        image_size: The longer side, in pixels, of every image that the model is given.
        small_box: The lower quartile of the boxes' sizes (root of the area) in those images,
            or the median size of a class if that is less.
        large_box: The 95th percentile of the boxes' sizes. A heatmap detector that starts from
            another's weights keeps both of that one's sizes, and with them its layers.
        most_objects: The number of boxes in the fullest image, or 0 if that is not known.
    """

    classes: tuple[str, ...]
    image_size: int
    small_box: float
    large_box: float
    most_objects: int = field(default=0, compare=False)  # the same weights serve any number

    @property
    def num_classes(self) -> int:
        """torchvision's argument of that name, which counts the background."""
        return len(self.classes) + 1
