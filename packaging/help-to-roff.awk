# Turns CLI11's help into sections of a man page. `name` is the program, and `command` its subcommand, if any.

function escaped(text) {
  gsub(/\\/, "\\e", text)
  gsub(/-/, "\\-", text)
  while (sub(/`/, "\\fB", text)) sub(/`/, "\\fR", text)
  return "\\&" text
}

function title(usage, summary) {
  if (command == "") print ".SH NAME\n" name " \\- " summary "\n.SH SYNOPSIS\n.B " usage
  else print ".SH " toupper(name " " command) "\n.B " usage "\n.PP\n" summary
}

function entry(flag, description) {
  sub(/ +$/, "", flag)
  print ".TP\n.B " escaped(flag) "\n" escaped(description)
}

{ lines[NR] = $0 }

END {
  title(escaped(substr(lines[2], length("Usage: ") + 1)), escaped(lines[1]))
  for (i = 3; i <= NR; ++i) {
    line = lines[i]
    if (line ~ /^[^ ].*:$/) {
      heading = substr(line, 1, length(line) - 1)
      print (command == "" ? ".SH " escaped(toupper(heading)) : ".SS " escaped(heading))
    } else if (line ~ /^[^ ]/) {
      print ".PP\n" escaped(line)
    } else if (line == "") {
      continue
    } else if (heading == "Examples") {
      print ".nf\n" escaped(substr(line, 3)) "\n.fi"
    } else if (lines[i + 1] ~ /^   /) {
      # A description begins in column 31, on the next line if the flag reaches that far.
      entry(substr(line, 3), substr(lines[++i], 31))
    } else {
      entry(substr(line, 3, 28), substr(line, 31))
    }
  }
}
