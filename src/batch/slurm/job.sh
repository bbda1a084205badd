#!/bin/sh
# One task of a lodsmith batch. The command and the folder of plans are arguments, and the assets'
# names are in the plans, so that no name is ever read as shell code.
exec "$1" batch-task "$2/$SLURM_ARRAY_TASK_ID.plan"
