# One unit's daemon. Copy this folder for each unit, and change the suffix, the label and site.toml.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
nameSuffix: -unit10
labels:
  - includeSelectors: true
    pairs:
      app.kubernetes.io/instance: unit10
resources:
  - statefulset.yaml
  - service.yaml
configMapGenerator:
  - name: boilermon
    files:
      - site.toml  # list the plant's own files here too
secretGenerator:
  - name: boilermon
    files:  # create these yourself; no secret is shipped
      - secrets/mqtt
      - secrets/influxdb
      - secrets/read-token
images:
  - name: boilermon  # add newName for your registry
    newTag: 0.1.0
