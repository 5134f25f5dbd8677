"""Every setting: its one declaration, and how the layers that give it are parsed.

Read declared for the settings, stages for what a change to each one affects, then layers and parsers.
"""

from runoff.settings.declared import (
    LINE_KINDS,
    MEASURES,
    RESERVE_LINES,
    SETTINGS,
    SHAPES,
    TABLE_ROLES,
    Setting,
    Settings,
    settings_where,
)
from runoff.settings.layers import parse_settings, with_mapping
from runoff.settings.parsers import LEAST_TAIL, Number, parse_tail
from runoff.settings.stages import STAGES
