apiVersion: apps/v1
kind: Deployment
metadata: { name: bellows }
spec:
  selector: { matchLabels: { app: bellows } }
  template:
    metadata:
      labels: { app: bellows }
      annotations: { prometheus.io/scrape: 'true', prometheus.io/port: '9080' }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: bellows
          image: my-site:1 # FROM bellows, with the site copied to /srv
          args: [serve, /srv, --no-worker]
          envFrom:
            - configMapRef: { name: bellows }
            - secretRef: { name: bellows, optional: true }
          resources:
            requests: { cpu: '1', memory: 768Mi }
            limits: { cpu: '2', memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          ports:
            - { name: http, containerPort: 8080 }
            - { name: admin, containerPort: 9080 }
          livenessProbe: { httpGet: { path: /healthz, port: admin }, periodSeconds: 10, timeoutSeconds: 5 }
          readinessProbe: { httpGet: { path: /readyz, port: admin }, periodSeconds: 2 }
          # Keeps the port open until the Service has stopped sending to this pod.
          lifecycle: { preStop: { exec: { command: [sleep, '5'] } } }
          volumeMounts: [{ name: cache, mountPath: /var/cache/bellows }]
      volumes: [{ name: cache, emptyDir: { sizeLimit: 1Gi } }]
---
apiVersion: v1
kind: Service
metadata: { name: bellows }
spec:
  selector: { app: bellows }
  ports: [{ name: http, port: 80, targetPort: http }]
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: { name: bellows }
spec:
  maxUnavailable: 1
  selector: { matchLabels: { app: bellows } }
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: { name: bellows }
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: bellows }
  minReplicas: 2
  maxReplicas: 10
  metrics:
    - type: Resource
      resource: { name: cpu, target: { type: Utilization, averageUtilization: 70 } }
