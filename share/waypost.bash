# shellcheck shell=bash
# Bash completion. The program knows its own commands; where it offers nothing, files are completed.
_waypost() {
  mapfile -t COMPREPLY < <("${1/#\~/$HOME}" --complete "${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
}
complete -o default -F _waypost waypost
