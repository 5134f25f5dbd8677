"""The dbt project around the models: finding it, making one, and running it.

Read folders, invocation and dbt_build. catalog has the marts, scaffold is `runoff init`, and model_graph and
runner execute models without dbt.
"""

from runoff.project.catalog import Column, Mart, marts
from runoff.project.dbt_build import TAG, build, progress
from runoff.project.folders import ROOT, SAMPLE_BOOK, Project, code_digest, find_project
from runoff.project.invocation import Invocation, settings_in, settings_table
from runoff.project.locks import hold, output_folder
from runoff.project.memory import limit_memory
from runoff.project.model_graph import ancestors, model_files, parents, parts_read
from runoff.project.runner import Runner, as_one_query
from runoff.project.scaffold import check_models, init
from runoff.project.user_errors import Notice, notices, report_user_errors
