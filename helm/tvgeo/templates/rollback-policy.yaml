{{- $isServed := .Capabilities.APIVersions.Has "admissionregistration.k8s.io/v1/ValidatingAdmissionPolicy" }}
{{- if and $isServed (ne (toJson .Values.rollbackGuard) "false") (include "tvgeo.oneWay" . | fromJson).since }}
{{- $name := printf "%s.%s-rollback" .Release.Namespace (include "tvgeo.name" .) }}
# A rollback renders nothing and runs only the old revision's hooks, so only the API server can refuse it.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: {{ quote $name }}
  labels:
    {{- include "tvgeo.labels" (list . "rollback") | nindent 4 }}
spec:
  matchConstraints:
    namespaceSelector:
      matchLabels: {kubernetes.io/metadata.name: {{ quote .Release.Namespace }}}
    objectSelector:
      matchLabels:
        {{- include "tvgeo.releaseSelector" . | nindent 8 }}
    resourceRules:
      - {apiGroups: ["*"], apiVersions: ["*"], resources: ["*"], operations: [UPDATE], scope: Namespaced}
  variables:
    - {name: oldest, expression: "oldObject.metadata.?labels[?'tvgeo/oldest-revision'].orValue('0')"}
    - {name: given, expression: "object.metadata.?labels[?'tvgeo/oldest-revision'].orValue('0')"}
    # These charts set no such label, and Helm 3's second try at a rollback leaves the present one in place.
    - name: unlabelled
      expression: "[oldObject, object].map(o, o.metadata.?labels[?'app.kubernetes.io/version'].orValue('').matches('^0[.][12][.]'))"
  validations:
    - expression: int(variables.given) >= int(variables.oldest) && variables.unlabelled != [false, true]
      messageExpression: >-
        'revision ' + string(variables.oldest) + ' changed the state format or the storage, so this release cannot
        go back before it; see Upgrading in docs/operations.md'
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: {{ quote $name }}
  labels:
    {{- include "tvgeo.labels" (list . "rollback") | nindent 4 }}
spec:
  policyName: {{ quote $name }}
  validationActions: [Deny]
{{- end }}
