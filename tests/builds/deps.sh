#!/bin/sh
# What `make deps` asks of Arch's pacman. That is a script here, on a PATH with no other package manager.
. tests/check.sh

bin=$(cd "$scratch" && pwd)/bin
mkdir "$bin"
for tool in make sed find sort uname; do ln -s "$(command -v $tool)" "$bin"; done
printf '#!/bin/sh\necho 0\n' >"$bin/id"
# shellcheck disable=SC2016
printf '#!/bin/sh\n[ "$1" = -Si ] && exit "$LISTS" || exit "$INSTALL"\n' >"$bin/pacman"
chmod +x "$bin/id" "$bin/pacman"

# deps STATUS LISTS INSTALL: the last two are pacman's statuses, for a look-up and for an installation.
deps() { exits "$1" env PATH="$bin" LISTS="$2" INSTALL="$3" make -o need-compiler deps OPENMP=; }
asked() { [ "$(grep '^pacman' "$output")" = "pacman $1 --needed --noconfirm fftw check pkgconf" ]; }

with_lists() { deps 0 0 0 && asked -S; }
without_lists() { deps 0 1 0 && asked -Syu; }
with_stale_lists() { deps 2 0 1 && asked -S && says "run 'pacman -Syu' first"; }

check "lists of packages that are there stay as they are" with_lists
check "new lists come with an upgrade" without_lists
check "stale lists are left to the user" with_stale_lists

finish
