# Workers outlive coordinators: they wait for the next one.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: statefleet-worker
spec:
  replicas: 4
  selector:
    matchLabels:
      app.kubernetes.io/name: statefleet
      app.kubernetes.io/component: worker
  template:
    metadata:
      labels:
        app.kubernetes.io/name: statefleet
        app.kubernetes.io/component: worker
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: statefleet
          # Threads and memory follow from the limits below.
          args:
            - worker
            - --join=statefleet-coordinator:7070
            - --listen=0.0.0.0:7070
            - --health=0.0.0.0:7071
            - --metrics=0.0.0.0:9090
            # The kubelet evicts pods when 15% of the node's image disk, or 10% of its own, is left.
            - --disk-reserve=17%
          env:
            - {name: STATEFLEET_TLS_DIR, value: /tls}
            - {name: STATEFLEET_LOG_FORMAT, value: json}
          ports:
            - {name: grpc, containerPort: 7070}
            - {name: metrics, containerPort: 9090}
          readinessProbe:
            grpc: {port: 7071}
            timeoutSeconds: 5
          livenessProbe:
            grpc: {port: 7071}
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            requests: {cpu: "4", memory: 8Gi, ephemeral-storage: 20Gi}
            limits: {cpu: "4", memory: 8Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: scratch, mountPath: /scratch}
            - {name: tls, mountPath: /tls, readOnly: true}
      volumes:
        - name: scratch
          emptyDir: {}
        - name: tls
          secret: {secretName: statefleet-tls, defaultMode: 288}  # 0440
