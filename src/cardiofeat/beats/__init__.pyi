from ._detect import detect as detect, find_beats as find_beats, signal_quality as signal_quality
from ._extract import extract_rr as extract_rr
from ._leads import Detection as Detection, detect_beats as detect_beats
from ._pieces import blanked as blanked
from ._score import Score as Score, score as score
from ._streaming import StreamingDetector as StreamingDetector
from ._timing import match_templates as match_templates
from .classes import Classification as Classification, classify_beats as classify_beats
