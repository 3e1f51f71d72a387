apiVersion: apps/v1
kind: Deployment
metadata: { name: bellows-worker }
spec:
  selector: { matchLabels: { app: bellows-worker } }
  template:
    metadata:
      labels: { app: bellows-worker }
      annotations: { prometheus.io/scrape: 'true', prometheus.io/port: '9080' }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: worker
          image: my-site:1 # FROM bellows, with the site copied to /srv
          args: [worker]
          envFrom:
            - configMapRef: { name: bellows }
            - secretRef: { name: bellows, optional: true }
          resources:
            requests: { cpu: '1', memory: 256Mi }
            limits: { cpu: '2', memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          ports: [{ name: admin, containerPort: 9080 }]
          livenessProbe: { httpGet: { path: /healthz, port: admin }, periodSeconds: 10, timeoutSeconds: 5 }
          readinessProbe: { httpGet: { path: /readyz, port: admin }, periodSeconds: 2 }
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: { name: bellows-worker }
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: bellows-worker }
  minReplicas: 1
  maxReplicas: 8
  metrics:
    - type: Resource
      resource: { name: cpu, target: { type: Utilization, averageUtilization: 70 } }
