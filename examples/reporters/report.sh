#!/usr/bin/env bash
# Reports each line of standard input, in batches: an address, then any note to keep with it. Needs curl and jq.
#
#   export IRDB_URL=https://irdb-api.example.com IRDB_TOKEN=irdb_rep_...
#   awk '$7 ~ /wp-login/ && !seen[$1]++ { print $1, $7 }' access.log | ./report.sh web_attack
#
# It names each line that IRDB rejects, reports the others, and then exits 1. If it has to stop, it prints a value for
# IRDB_RUN, with which the same input can be sent again and no line counts twice.
set -euo pipefail
category=${1:?usage: report.sh CATEGORY < lines}
url=${IRDB_URL:-http://localhost:8081}
: "${IRDB_TOKEN:?set it to the token of a reporter}"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
run=${IRDB_RUN:-$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')}

# The event ids make a retry safe. 600 characters fit in the 4,096 bytes of metadata, however they are escaped.
jq --null-input --raw-input --compact-output --arg category "$category" --arg run "$run" '
    [inputs | capture("^\\s*(?<ip>[^\\s#]\\S*)\\s*(?<note>.*?)\\s*$")] | to_entries[]
    | {ip: .value.ip, $category, event_id: "\($run)-\(.key)"}
      + if .value.note == "" then {} else {metadata: {note: .value.note[:600]}} end
' | split --lines=1000 - "$work/batch-"

accepted=0 too_old=0 status=0
shopt -s nullglob
for batch in "$work"/batch-*; do
    jq --slurp --compact-output '{reports: .}' "$batch" >"$work/body"
    : >"$work/reply"
    # The token goes through standard input, because every user can read a command line.
    if ! curl --silent --show-error --fail-with-body --max-time 60 --retry 5 --retry-connrefused \
        --output "$work/reply" --header @- --header 'Content-Type: application/json' --data-binary "@$work/body" \
        "${url%/}/api/v1/report/batch" <<<"Authorization: Bearer $IRDB_TOKEN"; then
        echo "report.sh: stopped after $accepted reports. $(head -c 300 "$work/reply")" >&2
        echo "To go on, send the same input again with IRDB_RUN=$run" >&2
        exit 1
    fi
    count=$(jq --exit-status '.accepted + .duplicates' "$work/reply")
    accepted=$((accepted + count))
    too_old=$((too_old + $(jq '.too_old // 0' "$work/reply")))
    rejected=$(jq --raw-output --slurpfile sent "$batch" \
        '.rejected[] | "rejected \($sent[.index].ip | tojson): \(.details | tojson)"' "$work/reply")
    if [[ -n $rejected ]]; then
        echo "$rejected" >&2
        status=1
    fi
done
echo "$accepted reported"
((too_old == 0)) || echo "too old to count: $too_old of those reported" >&2
exit $status
