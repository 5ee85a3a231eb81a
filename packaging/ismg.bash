# Bash completion for ismg. It asks the program's own help, so it knows every command and option.

_ismg_help() {
	"$@" --help 2>/dev/null
}

_ismg_commands() {
	sed -n '/^Commands:/,/^$/s/^  \([a-z0-9-]*\) .*/\1/p' <<<"$1"
}

# The help of one option on one line, from its argument's name on.
_ismg_option() {
	sed -n '/^Options:/,/^$/p' <<<"$1" | tr '\n' '\t' | sed 's/\t \{20,\}/ /g' | tr '\t' '\n' |
		sed -En "s/^ +($2, --[a-z0-9-]+|(-., )?$2) //p"
}

_ismg_values() {
	case $2 in
	FILE* | PATH*) compgen -f -- "$1" ;;
	DIR*) compgen -d -- "$1" ;;
	*' or '*)
		local choices
		choices=$(sed -En 's/ \(default.*//; s/^([A-Z]+ +|.*: )(([[:alnum:]_.]+, )*[[:alnum:]_.]+) or ([[:alnum:]_.]+)$/\2 \4/p' <<<"$2")
		compgen -W "${choices//,/}" -- "$1"
		;;
	esac
}

_ismg() {
	local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}
	local command=("${COMP_WORDS[0]/#\~/$HOME}") help option= words i
	help=$(_ismg_help "${command[@]}")
	for ((i = 1; i < COMP_CWORD; i++)); do
		_ismg_commands "$help" | grep -qxFe "${COMP_WORDS[i]}" || break
		command+=("${COMP_WORDS[i]}")
		help=$(_ismg_help "${command[@]}")
	done

	[[ $previous =~ ^--?[a-z][a-z0-9-]*$ ]] && option=$(_ismg_option "$help" "$previous")
	if [[ $option == [A-Z]* ]]; then
		[[ $option =~ ^(FILE|PATH|DIR) ]] && compopt -o filenames 2>/dev/null
		mapfile -t COMPREPLY < <(_ismg_values "$word" "$option")
		return 0
	fi
	if [[ $word == -* ]]; then
		words="--help $(sed -En 's/^ {2,6}(-., )?(--[a-z0-9-]+).*/\2/p' <<<"$help")"
		((COMP_CWORD == 1)) && words+=" --version"
	else
		words=$(_ismg_commands "$help")
	fi
	mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}

complete -F _ismg ismg
