# Run it with each new image, and roll the nodes out when it has completed.
apiVersion: batch/v1
kind: Job
metadata: { name: bellows-warm }
spec:
  backoffLimit: 2
  activeDeadlineSeconds: 1800
  ttlSecondsAfterFinished: 600
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: warm
          image: my-site:1 # FROM bellows, with the site copied to /srv
          args: [warm, /srv]
          envFrom:
            - configMapRef: { name: bellows }
            - secretRef: { name: bellows, optional: true }
          resources:
            requests: { cpu: '1', memory: 512Mi }
            limits: { cpu: '4', memory: 2Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts: [{ name: cache, mountPath: /var/cache/bellows }]
      volumes: [{ name: cache, emptyDir: { sizeLimit: 1Gi } }]
