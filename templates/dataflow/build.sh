#!/bin/sh
# Builds the image with Cloud Build, and writes both templates to a folder in Cloud Storage.
set -eu

case "$#:${2:-}" in
2:gs://?*) ;;
*)
    echo "usage: $0 REGION-docker.pkg.dev/PROJECT/REPOSITORY/mtcsc:TAG gs://BUCKET/FOLDER" >&2
    exit 2
    ;;
esac
image=$1
folder=${2%/}
cd "$(dirname "$0")/../.."

gcloud builds submit . --config=templates/dataflow/cloudbuild.yaml --substitutions="_IMAGE=$image"
for template in batch stream; do
    gcloud dataflow flex-template build "$folder/mtcsc-$template.json" --image="$image" \
        --sdk-language=PYTHON --metadata-file="templates/dataflow/$template-metadata.json"
done
