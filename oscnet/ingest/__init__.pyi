from ._body_frame import body_frame as body_frame
from ._body_phases import body_phases as body_phases
from ._body_plan import body_plan as body_plan
from ._poses import pose_dataset as pose_dataset
from ._reader import Reader as Reader
from ._tracks import clean_tracks as clean_tracks
