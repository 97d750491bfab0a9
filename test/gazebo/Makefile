# Checks the relay, and builds it as $(RELAY) against the Gazebo whose `gz` is on the path.

GZ := $(or $(shell command -v gz),$(error `gz` is not on the path; see docs/gazebo.md))
PREFIX := $(abspath $(dir $(GZ))/..)
PKG_CONFIG = PKG_CONFIG_PATH=$(PREFIX)/lib/pkgconfig:$$PKG_CONFIG_PATH pkg-config gz-transport13
# As system headers, Gazebo's own raise no warnings. Its Protobuf is built with NDEBUG.
FLAGS = $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags)) -DNDEBUG -Wall -Wextra -Werror
LIBRARIES = $(shell $(PKG_CONFIG) --libs) -Wl,-rpath,$(PREFIX)/lib,--disable-new-dtags

$(RELAY): relay.cc Makefile .clang-format .clang-tidy
	clang-format --dry-run --Werror $<
	@echo clang-tidy $< && clang-tidy --quiet $< -- $(FLAGS)
	@echo $(CXX) $< && $(CXX) $(FLAGS) $< -o $@ $(LIBRARIES)
