# In an agent's container: check each of its receipts against its own values and the certificates that it trusts.
# An auction that was refused or broke off leaves a receipt with no outcome, which is reported and does not pass.
status=0
for receipt in /data/receipts/*.receipt; do
    walras verify "$receipt" --valuations /agent.yaml --certs /certs || status=$?
done
exit $status
