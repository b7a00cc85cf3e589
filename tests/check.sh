# What the shell tests share. They run from the top of the repository, with the build directory as $1.
set -eu
export LC_ALL=C

build=$1
suite=$(basename "$0" .sh)
scratch=$build/scratch-$suite
output=$scratch/output
rm -rf "$scratch"
mkdir -p "$scratch"
: >"$output"
passed=0
failed=0

# check NAME COMMAND...: if the command fails, it shows what that left in $output.
check() {
  name=$1
  shift
  if "$@"; then
    passed=$((passed + 1))
  else
    failed=$((failed + 1))
    echo "FAILED: $name"
    sed 's/^/  /' "$output"
  fi
}

# exits STATUS COMMAND...
exits() {
  expected_status=$1
  shift
  status=0
  "$@" >"$output" 2>&1 || status=$?
  [ "$status" = "$expected_status" ]
}

says() { grep -q -e "$1" "$output"; }

finish() {
  echo "$suite: $passed passed, $failed failed"
  [ "$failed" = 0 ]
}
