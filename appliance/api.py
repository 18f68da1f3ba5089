"""The public Python API, described in docs/python.md. The rest of the package may change without notice."""

from appliance.analysis.analyzer import analyze
from appliance.analysis.findings import Findings
from appliance.errors import StethoError
from appliance.generator.heart import generate
from appliance.patients.exam_analysis import ExamFindings, analyze_exam
from appliance.recordings.file_analysis import analyze_file
from appliance.recordings.sources import read_samples

__all__ = [
    "ExamFindings",
    "Findings",
    "StethoError",
    "analyze",
    "analyze_exam",
    "analyze_file",
    "generate",
    "read_samples",
]
