# Read after the Makefile, this has each recipe note its processor time in the file that $COSTS names.
SHELL = $(CURDIR)/.ci/timed-shell for=$@
