"""The dbt project around the models: finding it, making one, and running it.

Read folders, invocation, dbt_build and lean_dbt. scaffold is `runoff init`, and model_sql is a model
without dbt.
"""

from runoff.project.dbt_build import TAG, build, progress
from runoff.project.folders import ROOT, SAMPLE_BOOK, Project, code_digest, find_project
from runoff.project.invocation import Invocation, settings_in, settings_table
from runoff.project.locks import hold, output_folder
from runoff.project.memory import limit_memory
from runoff.project.model_sql import model_sql
from runoff.project.scaffold import check_models, init
from runoff.project.user_errors import report_user_errors
