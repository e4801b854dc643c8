# In an agent's container: check each of its receipts against its own values and the certificates that it trusts.
set -e
for receipt in /data/receipts/*.receipt; do
    walras verify "$receipt" --valuations /agent.yaml --certs /certs
done
