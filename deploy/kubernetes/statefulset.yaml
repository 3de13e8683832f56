# A StatefulSet of one pod stops the old daemon before it starts the new one. Never scale it:
# two daemons would both request blows.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: boilermon
spec:
  replicas: 1
  serviceName: boilermon
  # Without this, a pod that is not ready would block the rollout of a corrected config.
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: boilermon
  template:
    metadata:
      labels:
        app.kubernetes.io/name: boilermon
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: boilermon
          image: boilermon
          args: [run, /etc/boilermon/deploy/kubernetes/site.toml]
          ports:
            - {name: http, containerPort: 8750}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            failureThreshold: 60  # ten minutes, for the check of a large store
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 10
          # /readyz would make the console unreachable whenever a source is disconnected.
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 10
          resources:
            requests: {cpu: 100m, memory: 300Mi}
            limits: {memory: 1Gi}  # room for `boilermon report` beside the daemon
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/boilermon/deploy/kubernetes, readOnly: true}
            - {name: secrets, mountPath: /run/secrets/boilermon, readOnly: true}
            - {name: state, mountPath: /var/lib/boilermon}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: config
          configMap: {name: boilermon}
        - name: secrets
          secret: {secretName: boilermon, defaultMode: 0440}
        - name: tmp
          emptyDir: {}
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]  # use a block device: SQLite's WAL does not work over NFS
        resources:
          requests: {storage: 20Gi}
