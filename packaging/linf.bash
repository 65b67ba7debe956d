# Completion for bash, and for zsh after bashcompinit. The words come from the program's own help.
_linf() {
  local word=${COMP_WORDS[COMP_CWORD]} words=
  if ((COMP_CWORD == 1)); then
    words="--help --version $("$1" --help | sed -n '/^Commands:/,/^$/s/^  \([a-z][a-z-]*\) .*/\1/p')"
  elif [[ $word == -* ]]; then
    words=$("$1" "${COMP_WORDS[1]}" --help 2>/dev/null |
      sed -n 's/^  *\(-[a-z], *\)\{0,1\}\(--[A-Za-z][A-Za-z0-9_.-]*\).*/\2/p')
  fi
  # With no word to offer, the shell completes file names.
  COMPREPLY=($(compgen -W "$words" -- "$word"))
}
complete -o default -F _linf linf
