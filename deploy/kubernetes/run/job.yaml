# One run. A pod that is started again goes on from the checkpoint in /data/run.
apiVersion: batch/v1
kind: Job
metadata:
  name: statefleet-run
spec:
  backoffLimit: 20
  podFailurePolicy:
    rules:
      # An eviction costs no try, whatever exit code it leads to.
      - action: Ignore
        onPodConditions:
          - {type: DisruptionTarget, status: "True"}
      # A violation, a bad model or a bug would be the same the next time.
      - action: FailJob
        onExitCodes: {operator: In, values: [1, 2, 5]}
      # Stopped with a checkpoint, or the environment failed.
      - action: Count
        onExitCodes: {operator: In, values: [3, 4]}
  template:
    metadata:
      labels:
        app.kubernetes.io/name: statefleet
        app.kubernetes.io/component: coordinator
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      enableServiceLinks: false
      # For the last checkpoint.
      terminationGracePeriodSeconds: 120
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: coordinator
          image: statefleet
          args:
            - check
            - /models/wtp.cnet
            - --set=TRANSACTIONS=2
            - --set=TIDS=4
            - --dir=/data/run
            # The workers' replicas. Otherwise all but the first idle until the first checkpoint.
            - --min-workers=4
            - --listen=0.0.0.0:7070
            - --health=0.0.0.0:7071
            - --metrics=0.0.0.0:9090
            - --disk-reserve=17%
          env:
            - {name: STATEFLEET_TLS_DIR, value: /tls}
            - {name: STATEFLEET_LOG_FORMAT, value: json}
          ports:
            - {name: grpc, containerPort: 7070}
            - {name: metrics, containerPort: 9090}
          readinessProbe:
            grpc: {port: 7071}
            periodSeconds: 2
            timeoutSeconds: 2
          resources:
            requests: {cpu: "2", memory: 8Gi}
            limits: {memory: 8Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: models, mountPath: /models, readOnly: true}
            - {name: scratch, mountPath: /scratch}
            - {name: tls, mountPath: /tls, readOnly: true}
      volumes:
        - name: data
          persistentVolumeClaim: {claimName: statefleet-data}
        - name: models
          configMap: {name: statefleet-models}
        - name: scratch
          emptyDir: {}
        - name: tls
          secret: {secretName: statefleet-tls, defaultMode: 288}  # 0440
