# make demo        map a plume with 100 ROS 2 nodes, into out/
# make quick       the tests that start no node and are not slow
# make nodes       a short set of the tests that start nodes
# make test        lint, type checks and all tests
# make test-radio  the driver on a real kernel's Wi-Fi stack, in QEMU
# make test-push   `kdgp deploy --push` to containers with sshd and systemd, as root
# make test-gazebo the nodes against the real Gazebo, whose `gz` must be on the path
# make bench       the benchmarks
# make install     only create .venv, as each of the above does
#
# ROS=kilted or ROS=none picks other ROS 2 wheels or none, in .venv-kilted or .venv-none.

PYTHON = python3
ROS = jazzy
VENV = .venv$(if $(filter-out jazzy,$(ROS)),-$(ROS))

BIN = $(VENV)/bin
PIP_INSTALL = $(BIN)/python -m pip install --quiet
OLD_STUBS = $(filter 3.10.%,$(shell $(BIN)/python --version))
# With the folders listed too, removing a message also counts as a change.
MESSAGES = $(wildcard src/kdgp_msgs/* src/kdgp_msgs/*/*)
OTHER_ROS = $(foreach ros,$(filter-out $(ROS),jazzy kilted),\
	$(wildcard $(VENV)/lib/*/site-packages/ros_$(ros)_rclpy-*))
SCRIPTS = .ci/run $(wildcard deploy/*.sh test/*/*.sh)
PAGE = ../../src/kdgp_tools/kdgp_tools/page
CHECK_PAGE = cd tools/page && npm install --silent --no-package-lock && npx tsc --project . && \
	npx biome check --error-on-warnings --config-path . $(PAGE)/*.js $(PAGE)/*.ts $(PAGE)/*.css
# Each further worker adds its own imports, and gains little.
PARALLEL_PYTEST = $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

ifneq ($(strip $(OTHER_ROS)),)
$(error $(VENV) holds another ROS 2 than $(ROS); delete that folder)
endif

export PATH := $(abspath $(BIN)):$(PATH)
export ROS_AUTOMATIC_DISCOVERY_RANGE = LOCALHOST
# A test that hangs in native code ends the run, and shows where.
export PYTEST_ADDOPTS += -o faulthandler_timeout=600 -o faulthandler_exit_on_timeout=true
# Byte-compile a module when it is first imported, not at install time: most never are.
export PIP_COMPILE = 0
unexport PYTHONDONTWRITEBYTECODE
# Keep another ROS 2, from wheels or sourced, out of this environment.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE
ifdef ROS_DISTRO
unexport AMENT_PREFIX_PATH LD_LIBRARY_PATH PYTHONPATH RMW_IMPLEMENTATION
endif

.PHONY: demo quick nodes test test-push test-radio test-gazebo lint bench install
.NOTPARALLEL:

demo: install
	$(BIN)/kdgp swarm plume --out out

quick: $(VENV)/.group-test
	$(PARALLEL_PYTEST) -m "not nodes and not slow" --durations 5 --durations-min 0.5

nodes: $(VENV)/.group-test
	$(BIN)/pytest test/ros test/node/test_estimator_node.py test/node/test_estimator_outputs.py \
		test/node/test_viewer_node.py test/field_sim/test_field_node.py

# Nodes have deadlines to keep, so their tests get the machine to themselves.
test: lint
	$(PARALLEL_PYTEST) -m "not nodes"
	$(BIN)/pytest -m nodes

test-push: $(VENV)/.group-test $(VENV)/.group-push
	KDGP_TEST_PUSH=1 $(BIN)/pytest test/system/test_push.py

test-radio: $(VENV)/.group-test
	$(BIN)/python test/radio/boot.py -m pytest -v -rP -p no:cacheprovider test/radio

test-gazebo: $(VENV)/.group-test
	$(MAKE) --directory test/gazebo RELAY=$(abspath $(BIN))/gazebo-relay
	KDGP_RELAY=$(abspath $(BIN))/gazebo-relay $(BIN)/pytest -v -rP --durations 0 test/gazebo

lint: $(VENV)/.group-test
	$(if $(shell command -v shellcheck),shellcheck $(SCRIPTS),@echo "shellcheck skipped: not installed")
	$(if $(shell command -v npm),$(CHECK_PAGE),@echo "the page's checks skipped: npm is not installed")
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(if $(OLD_STUBS),@echo "mypy skipped: NumPy's current types need Python 3.11",$(BIN)/mypy)

bench: $(VENV)/.group-bench
	$(BIN)/python -m benchmarks

install: $(VENV)/.installed

$(VENV)/.created:
	$(PYTHON) -m venv $(VENV)
	@echo '*' > $(VENV)/.gitignore
	@touch $@

$(VENV)/.installed: $(VENV)/.created pyproject.toml tools/hatch_build.py tools/ros_wheels.cmake $(MESSAGES)
	@echo "Installing kdgp and compiling its messages. This takes a minute or two."
	KDGP_ROS=$(ROS) $(PIP_INSTALL) --editable .
	@touch $@

$(VENV)/.group-%: $(VENV)/.installed
	$(PIP_INSTALL) 'pip>=25.1'
	$(PIP_INSTALL) --group $*
	@touch $@
